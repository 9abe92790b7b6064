export const themes = ['system', 'light', 'dark'] as const

const themeKey = 'edgewright.theme'

export const chosenTheme = (): string => themes.find((theme) => theme === localStorage.getItem(themeKey)) ?? 'system'

export function applyTheme(theme = chosenTheme()): void {
  localStorage.setItem(themeKey, theme)
  document.documentElement.dataset.theme = theme
}
