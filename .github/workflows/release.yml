# A tag such as v0.1.0 makes a draft release with binaries, wheels, the sdist and the npm tarball, and pushes the image.
# Started by hand, it only builds them.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  version:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: grep -qxF "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml

  native:
    needs: version
    strategy:
      matrix:
        include:
          - { os: ubuntu-22.04, target: x86_64-unknown-linux-gnu, features: "kafka,s3" }
          - { os: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu, features: "kafka,s3" }
          - { os: macos-latest, target: aarch64-apple-darwin, features: "kafka,s3" }
          # librdkafka is built by make, which Windows lacks.
          - { os: windows-latest, target: x86_64-pc-windows-msvc, features: s3 }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      # So that the program needs no OpenSSL where it runs.
      OPENSSL_STATIC: "1"
      TARGET: ${{ matrix.target }}
      FEATURES: ${{ matrix.features }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build the wheel
        run: |
          pip install 'maturin>=1.9,<2'
          maturin build --release --features "$FEATURES" --out dist
      - name: Try it outside the checkout
        run: |
          pip install dist/*.whl
          cd "$RUNNER_TEMP"
          python -c 'import sketchd; assert len(sketchd.sketch({"x": [1, 2, 3]})) == 3'
      - name: Pack its binary
        run: |
          mkdir "sketchd-$TARGET"
          cp "$(python -c 'from sketchd._binary import binary; print(binary())')" LICENSE-* README.md "sketchd-$TARGET"
          tar -czf "dist/sketchd-$TARGET.tar.gz" "sketchd-$TARGET"
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.target }}
          path: dist

  sources:
    needs: version
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: pipx run maturin sdist --out dist
      - run: npm ci && npm pack --pack-destination ../../dist
        working-directory: clients/javascript
      - uses: actions/upload-artifact@v4
        with:
          name: dist-sources
          path: dist

  image:
    needs: [native, sources]
    runs-on: ubuntu-latest
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@v4
      - run: docker build --file deploy/Dockerfile --tag sketchd . && docker run --rm sketchd --version
      - name: Push it
        if: github.ref_type == 'tag'
        env:
          TOKEN: ${{ github.token }}
        run: |
          image="ghcr.io/${GITHUB_REPOSITORY,,}:${GITHUB_REF_NAME#v}"
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker tag sketchd "$image"
          docker push "$image"

  release:
    if: github.ref_type == 'tag'
    needs: image
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: dist-*
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
        run: |
          sha256sum -- * >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --generate-notes ./*
