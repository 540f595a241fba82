// The files of a drop, with those in dropped folders.

/**
 * @param {FileSystemEntry} entry
 * @param {RegExp} litter
 * @returns {Promise<File[]>}
 */
async function filesIn(entry, litter) {
  if (entry.isFile) return [await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject))];
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  /** @type {FileSystemEntry[]} */
  const entries = [];
  for (;;) {
    /** @type {FileSystemEntry[]} A browser gives a hundred at a time. */
    const more = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!more.length) break;
    entries.push(...more.filter(({ name }) => !litter.test(name)));
  }
  entries.sort((one, other) => one.name.localeCompare(other.name, undefined, { numeric: true }));
  return (await Promise.all(entries.map((each) => filesIn(each, litter)))).flat();
}

/**
 * Returns the dropped files. Within folders, those whose names match one of the `systemFiles` patterns are left out.
 * @param {DataTransfer} transfer
 * @param {string[]} systemFiles
 */
export async function droppedFiles(transfer, systemFiles) {
  const patterns = systemFiles.map((pattern) => pattern.replace(/[.$]/g, "\\$&").replaceAll("*", ".*"));
  const litter = new RegExp(`^(${patterns.join("|")})$`, "i");
  const found = [...transfer.items].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesIn(entry, litter) : file ? [file] : [];
  });
  return (await Promise.all(found)).flat();
}
