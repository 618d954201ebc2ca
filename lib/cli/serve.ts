// `dnsd`: serves until it is told to stop.
import { UsageError, UserError } from "../base/fault.ts";
import { releaseAfterStart } from "../base/garbage.ts";
import type { Settings } from "../config/settings.ts";
import { unknownVariables } from "../config/variables.ts";
import { raiseDescriptorLimit } from "../net/descriptor_limit.ts";
import { Count } from "../observe/counters.ts";
import { log } from "../observe/log.ts";
import { LogOutput } from "../observe/log_output.ts";
import { captureStrayOutput, fieldsOfError } from "../observe/stray_output.ts";
import { report } from "../server/loading/configuration.ts";
import { Server } from "../server/control/server.ts";
import { WorkerThread } from "../server/control/thread.ts";
import type { Command } from "./invocation.ts";

export const serve: Command = async ({ given, settings, environment, onSignal }) => {
  const output = new LogOutput(settings.settings.logFormat);
  const configureLog = ({ logLevel, logFormat }: Settings) => {
    log.level = logLevel;
    output.format = logFormat;
  };
  configureLog(settings.settings);
  log.sink = (entry) => output.write(entry);
  report(unknownVariables());
  const crashed = Promise.withResolvers<number>();
  using _capture = captureStrayOutput((error, isRejection) => {
    log.error("an unexpected error", fieldsOfError(error));
    if (!isRejection) crashed.resolve(1);
  });
  raiseDescriptorLimit();

  const [stop, hurry] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const spawn = (...args: ConstructorParameters<typeof WorkerThread>) => new WorkerThread(...args);
  const started = Promise.withResolvers<Server>();
  let stops = 0;
  // Whoever asks twice does not want to wait for the last queries.
  const onStop = () => (++stops > 1 ? hurry : stop).resolve();
  onSignal("SIGINT", onStop);
  onSignal("SIGTERM", onStop);
  onSignal("SIGHUP", () => started.promise.then((server) => server.reload()));
  const run = async () => {
    // Nobody has been answered before the start is over, so a stop need not wait for that.
    const starting = Server.start({ given, settings, environment, spawn, onReloaded: configureLog });
    const server = await Promise.race([starting, stop.promise]);
    if (!server) return 0;
    output.onDropped = () => server.counters.add(Count.droppedLogLines);
    started.resolve(server);
    releaseAfterStart();
    await stop.promise;
    log.info("stopping", { waiting: server.status().activeQueries });
    await Promise.race([server.close(), hurry.promise]);
    return 0;
  };
  try {
    return await Promise.race([run(), crashed.promise]);
  } catch (error) {
    // Where JSON is only the default, whoever reads why the start failed is most likely a person.
    if (output.format !== "json" || !settings.places.logFormat) throw error;
    log.error("cannot serve", error instanceof UserError ? { reason: error.message } : fieldsOfError(error));
    return error instanceof UsageError ? 2 : 1;
  } finally {
    await output.flush();
  }
};
