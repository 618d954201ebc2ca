name: release
on:
  push:
    tags: ["v*"]
permissions:
  contents: read

jobs:
  package:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        target:
          - x86_64-unknown-linux-gnu
          - aarch64-unknown-linux-gnu
          - x86_64-apple-darwin
          - aarch64-apple-darwin
          - x86_64-pc-windows-msvc
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with: { deno-version: 2.9.6 }
      - run: deno task package --target ${{ matrix.target }}
      - uses: actions/upload-artifact@v4
        with: { name: "${{ matrix.target }}", path: dist }

  # A test whose programs are missing fails under CI, and .ci/run installs them all.
  test-linux:
    needs: package
    runs-on: ubuntu-latest
    container:
      image: node:22-bookworm
      # Some tests make network namespaces.
      options: --init --privileged
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: x86_64-unknown-linux-gnu, path: dist }
      - name: Unpack, and refuse a self-extracting executable
        run: |
          tar -xzf dist/*.tar.gz -C /usr/local --strip-components 1
          rm -r dist
          test "$(head -c 2 /usr/local/bin/dnsd)" != '#!'
      - run: .ci/run tests/server tests/ship/executable_test.ts
        env: { DNSD: /usr/local/bin/dnsd }

  test-others:
    needs: package
    strategy:
      matrix:
        include:
          - { os: macos-latest, target: aarch64-apple-darwin, executable: dnsd }
          - { os: windows-latest, target: x86_64-pc-windows-msvc, executable: dnsd.exe }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with: { deno-version: 2.9.6 }
      - uses: actions/download-artifact@v4
        with: { name: "${{ matrix.target }}", path: dist }
      - name: Unpack, and refuse a self-extracting executable
        shell: bash
        run: |
          tar -xzf dist/*.tar.gz -C dist --strip-components 1
          test "$(head -c 2 dist/bin/${{ matrix.executable }})" != '#!'
      - run: deno task test tests/server/forwarding_test.ts
        env: { DNSD: "${{ github.workspace }}/dist/bin/${{ matrix.executable }}" }

  publish:
    needs: [test-linux, test-others]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with: { path: dist, merge-multiple: true }
      - run: gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --generate-notes
        env: { GH_TOKEN: "${{ github.token }}" }
