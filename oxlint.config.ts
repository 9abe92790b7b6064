import { defineConfig } from 'oxlint'
import { importDirections } from './scripts/import-directions.ts'

export default defineConfig({
  plugins: ['typescript', 'unicorn', 'oxc', 'import'],
  categories: { correctness: 'error' },
  ignorePatterns: ['**/generated/**', 'test/**/fixtures', '/types'],
  rules: {
    eqeqeq: 'error',
    'prefer-const': 'error',
    'no-unused-expressions': ['error', { allowTaggedTemplates: true }],
    'no-var': 'error',
    'max-lines': ['error', { max: 400 }],
    'max-depth': ['error', 4],
    'max-params': ['error', 5],
    'import/no-cycle': ['error', { ignoreTypes: false }],
    'typescript/no-explicit-any': 'error',
    'typescript/no-floating-promises': 'error',
    'typescript/no-misused-promises': 'error',
  },
  overrides: [
    {
      files: ['src/**/*.ts', 'src/**/*.tsx', 'scripts/**/*.ts'],
      rules: {
        'typescript/explicit-function-return-type': ['error', { allowExpressions: true }],
        'typescript/no-non-null-assertion': 'error',
      },
    },
    ...importDirections(),
    {
      files: ['**/*.test.ts', 'test/**'],
      rules: {
        'typescript/explicit-function-return-type': 'off',
        'typescript/no-non-null-assertion': 'off',
        'typescript/no-explicit-any': 'off',
      },
    },
  ],
})
