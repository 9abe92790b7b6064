/** As on a user's machine: its own Node, and none of the settings that `npm run` passes on from our `.npmrc`. */
export const userEnvironment = {
  ...process.env,
  PATH: process.env
    .PATH!.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
  npm_config_loglevel: undefined,
  npm_config_fund: undefined,
}
