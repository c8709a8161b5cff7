# The suites that need nothing outside this repository. The corpus suites run in .ci/run.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  core:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    strategy:
      matrix:
        node: [20, 22, 24]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci
      - run: npm run lint && npm run typecheck && npm run check:imports && npm run check:docs
      - run: npm test
      - run: npm run demo
      - run: npm run test:commands

  services:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    # The suite uses Debian's servers, and makes network namespaces.
    container:
      image: node:20-bookworm
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - name: Install Debian's programs
        run: |
          apt-get update
          apt-get install -y --no-install-recommends chromium curl iproute2 iptables nginx openssl postgresql prometheus python3
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: npm ci
      - run: sh test/support/fetch-kustomize.sh
      # That one reads the corpus.
      - run: npm run test:services -- --exclude test/services/sidecar-programs.test.ts

  containers:
    # Its image comes with Docker and kustomize.
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24, cache: npm }
      - run: npm ci
      - run: npm run test:containers

  action:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - uses: ./
        with: { files: examples/contracts/catalog.v1.signature.yaml }
