// Outside programs that tests lean on. Where one is missing, its tests are skipped by name.

/** Debian keeps daemons in sbin, and PostgreSQL's in a folder for each version. */
function searchPath() {
  const folders = [...(Deno.env.get("PATH") ?? "").split(":"), "/usr/sbin"];
  try {
    for (const { name } of Deno.readDirSync("/usr/lib/postgresql")) folders.push(`/usr/lib/postgresql/${name}/bin`);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
  return folders;
}

/** The full path of a program, or undefined. */
export function findProgram(name) {
  return searchPath().map((folder) => `${folder}/${name}`).find((path) => {
    try {
      return Deno.statSync(path).isFile;
    } catch {
      return false;
    }
  });
}

export function testWith(programs, name, fn) {
  const missing = programs.filter((program) => !findProgram(program));
  Deno.test({ name: missing.length ? `${name} (needs ${missing.join(", ")})` : name, ignore: missing.length > 0, fn });
}

/** An unprivileged container allows no network namespaces, and installing a program cannot mend that. */
export function testInNamespace(programs, name, fn) {
  const probe = findProgram("unshare") && new Deno.Command("unshare", { args: ["-rn", "true"] });
  if (probe?.outputSync().success) testWith(["ip", ...programs], name, fn);
  else console.warn(`Not tested, as this machine allows no network namespaces: ${name}`);
}
