name: Test and build

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci
      - run: npx install-electron
      - run: npm run lint
      - run: npm run typecheck

      # The private LAN is made of network namespaces, which need root.
      - name: Test on Linux
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y xvfb nftables
          sudo env "PATH=$PATH" "HOME=$HOME" npm test
          sudo chown -R "$USER" . "$HOME/.cache" "$HOME/.npm"
      - name: Test on Windows and macOS
        if: runner.os != 'Linux'
        run: npm test

      - run: npm run package -- --config.extraMetadata.homepage=${{ github.server_url }}/${{ github.repository }}
        shell: bash
        env:
          CSC_IDENTITY_AUTO_DISCOVERY: false
      - uses: actions/upload-artifact@v4
        with:
          name: Mirror-${{ runner.os }}
          path: release/Mirror-*
