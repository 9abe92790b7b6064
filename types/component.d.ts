/// <reference path="expression.d.ts" />
// The globals of a Component's function. It may also call the Component's other functions by name.

declare const $input: any
declare const $config: Record<string, any>
declare const $currentEnv: 'dev' | 'live'
declare const $initiator: { name: string; roles: string[] }
