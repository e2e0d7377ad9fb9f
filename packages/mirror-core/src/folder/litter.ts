/** Files that an operating system drops in any folder and can make again. */
export const DROPPINGS = /^(\.DS_Store|\._.+|(eh)?thumbs\.db|desktop\.ini|\.directory)$/i;

const SYSTEM_AND_LOCKS =
  /^(\.Spotlight-V100|\.Trashes|\.Trash-\d+|\.fseventsd|\.TemporaryItems|\$RECYCLE\.BIN|System Volume Information|lost\+found|~\$.+|\.~lock\..+#|\..+\.sw[px])$/i;

export function isLitter(name: string): boolean {
  return DROPPINGS.test(name) || SYSTEM_AND_LOCKS.test(name);
}
