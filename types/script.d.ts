/// <reference path="expression.d.ts" />
// The globals of an App's install and uninstall scripts.

declare const $input: { app: string; version: string }
declare const $currentEnv: 'dev' | 'live'
