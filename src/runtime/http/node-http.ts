// Importing `node:http` reads all its exports, and one of them loads Node's `fetch`: 5 MB in each process.
export const http = process.getBuiltinModule('node:http')
