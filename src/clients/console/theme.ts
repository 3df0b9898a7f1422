const THEME_ITEM = "waybill-theme";

export function restoreTheme(): void {
  document.documentElement.style.colorScheme = localStorage.getItem(THEME_ITEM) ?? "";
}

/** Switches between light and dark. Coming back to the system's own choice follows the system again. */
export function switchTheme(): void {
  const opposite = matchMedia("(prefers-color-scheme: dark)").matches ? "light" : "dark";
  if (localStorage.getItem(THEME_ITEM) === opposite) localStorage.removeItem(THEME_ITEM);
  else localStorage.setItem(THEME_ITEM, opposite);
  restoreTheme();
}
