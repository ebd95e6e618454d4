name: macOS and Windows

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # The tests compare with the last release.
      - uses: actions/setup-node@v7
        with:
          node-version: 26
      - uses: hashicorp/setup-terraform@v4
        with:
          terraform_version: 1.11.4
          terraform_wrapper: false
      - if: runner.os == 'macOS'
        run: brew install fish gnupg pre-commit
      # Some programs, such as docker-registry, are not to be had here. Without CI, their tests are
      # skipped as they are for a user. Linux runs them all.
      - run: env -u CI npx -y deno@2.9.10 task test
