/** The key lies in the fragment, so it reaches no log, and a program that only fetches the link does not use it up. */
export const loginPath = (key: string): string => `/console/#link=${key}`
