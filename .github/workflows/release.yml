# Builds the wheels, the binaries and the R package, tries each build, and keeps them as the run's
# artifacts. It publishes nothing.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  RUST_VERSION: "1.95"

jobs:
  build:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-22.04 }
          - { name: linux-aarch64, runner: ubuntu-22.04-arm }
          - { name: macos-x86_64, runner: macos-15-intel }
          - { name: macos-aarch64, runner: macos-15 }
          - { name: windows-x86_64, runner: windows-2022 }
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"

      # The binary comes first, since Linux's wheel is built in a container that writes as root.
      - name: Build the binary
        run: |
          rustup toolchain install "$RUST_VERSION" --profile minimal
          cargo "+$RUST_VERSION" install --locked --path . --root installed
          mkdir -p dist
          cp LICENSE README.md installed/bin
          if [ "$RUNNER_OS" = Windows ]; then
            (cd installed/bin && 7z a "../../dist/phcdsl-${{ matrix.name }}.zip" .)
          else
            tar -czf "dist/phcdsl-${{ matrix.name }}.tar.gz" -C installed/bin .
          fi

      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: ${{ env.RUST_VERSION }}
          manylinux: "2_28"
          args: --release --out dist --target-dir target/wheel

      - name: Try the binary
        run: |
          phcdsl=$PWD/installed/bin/phcdsl
          cd "$RUNNER_TEMP"
          "$phcdsl" new demo
          "$phcdsl" sample demo/model.phc --out run
          "$phcdsl" premium run --format csv | grep '^19001,2018,0.9,'

      - name: Test the wheel
        run: |
          python -m pip install dist/*.whl -r python/tests/requirements.txt
          python -m pytest python/tests

      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist
          if-no-files-found: error

  r:
    name: R package
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v5
        with:
          name: linux-x86_64
          path: dist

      # The vignette runs the command.
      - name: Build the package
        run: |
          .ci/r install
          tar -xzf dist/phcdsl-linux-x86_64.tar.gz -C dist
          PHCDSL_BIN=$PWD/dist/phcdsl R CMD build r/phcdsl

      - uses: actions/upload-artifact@v4
        with:
          name: r-package
          path: phcdsl_*.tar.gz
          if-no-files-found: error
