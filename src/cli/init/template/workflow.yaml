name: Check the plant
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - name: Install Edgewright
        env:
          EDGEWRIGHT_PACKAGE: ${{ vars.EDGEWRIGHT_PACKAGE }}
        run: npm install --global --ignore-scripts --no-fund "${EDGEWRIGHT_PACKAGE:?set this repository variable to the Git URL or tarball URL of Edgewright}"
      - run: edgewright validate . --strict
      - run: edgewright test .
