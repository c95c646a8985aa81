name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # tests/run takes Chromium, nginx and Java from apt-get, which needs Debian's packages and root.
    container:
      image: rust:1.95-bookworm
      # Reaps the servers that tests kill.
      options: --init
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - name: Install Python
        run: apt-get update && apt-get install --yes --no-install-recommends python3-venv
      # With cargo-deny on the path, .ci/run never skips the check of licences.
      - uses: taiki-e/install-action@v2
        with:
          tool: cargo-deny
      # tests/run takes MinIO from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - uses: Swatinem/rust-cache@v2
      - run: .ci/run
