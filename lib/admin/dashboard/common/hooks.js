/** @import { ApiError } from "./api.js" */
import { useEffect, useRef, useState } from "preact/hooks";
import { api } from "./api.js";

/**
 * The result of a GET. With `everyMs` it is fetched again while the page is visible, one request at a time, until the
 * token is refused. The last result stays through an error, and while one for another `query` is on its way.
 * @template Result
 * @param {string | undefined} path Nothing is fetched without one.
 * @param {{ query?: Record<string, string>, everyMs?: number, timeoutMs?: number }} options
 * @returns {{ result?: Result, error?: ApiError, isBusy: boolean, refresh(): void }}
 */
export function useResource(path, { query, everyMs, timeoutMs } = {}) {
  const [state, setState] = useState(/** @type {{ key?: string, result?: Result, error?: ApiError }} */ ({}));
  const [attempt, setAttempt] = useState(0);
  const key = JSON.stringify([path, query, attempt]);
  useEffect(() => {
    if (!path) return;
    let isWanted = true;
    (async () => {
      do {
        const outcome = await api(path, { query, timeoutMs }).then((result) => ({ result }), (error) => ({ error }));
        if (!isWanted) return;
        setState(({ result }) => ({ key, result, ...outcome }));
        if (!everyMs || "error" in outcome && outcome.error.status === 401) return;
        await new Promise((resolve) => setTimeout(resolve, everyMs));
        if (document.hidden) {
          await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
        }
      } while (isWanted);
    })();
    return () => isWanted = false;
  }, [key]);
  const { result, error } = state;
  return { result, error, isBusy: state.key !== key, refresh: () => setAttempt((attempt) => attempt + 1) };
}

/**
 * The state of something that the user starts. Only the latest run counts, whichever ends last.
 * @template Result
 */
export function useTask() {
  const [state, setState] = useState(/** @type {{ isBusy?: boolean, result?: Result, error?: ApiError }} */ ({}));
  const latest = useRef(0);
  /** @param {() => Promise<Result>} work */
  async function run(work) {
    const turn = ++latest.current;
    setState((state) => ({ result: state.result, isBusy: true }));
    const outcome = await work().then((result) => ({ result }), (error) => ({ error }));
    if (turn === latest.current) setState(outcome);
  }
  return { ...state, run };
}

/** The page and its parameters, from an address such as `#/explain?name=example.com`. */
export function useLocation() {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => {
      setHash(location.hash);
      scrollTo(0, 0);
    };
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [page, query] = hash.slice("#/".length).split("?");
  return { page, query: new URLSearchParams(query) };
}
