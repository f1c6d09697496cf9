/** The walls of a new key's sandbox. */
export function SandboxFields({ folder }: { folder: string }) {
  return (
    <>
      <label>
        Folder
        <input name="sandbox" defaultValue={folder} autocapitalize="off" required />
      </label>
      <label class="check">
        <input type="checkbox" name="network" value="true" /> Network in the sandbox
      </label>
    </>
  );
}
