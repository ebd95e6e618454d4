name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  # Each binary is built and run on its own system.
  binary:
    strategy:
      matrix:
        include:
          - { platform: linux_amd64, os: ubuntu-24.04 }
          - { platform: linux_arm64, os: ubuntu-24.04-arm }
          - { platform: darwin_amd64, os: macos-15-intel }
          - { platform: darwin_arm64, os: macos-15 }
          - { platform: windows_amd64, os: windows-2022 }
    runs-on: ${{ matrix.os }}
    env:
      PLATFORM: ${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v7
      - uses: denoland/setup-deno@v2
        with:
          deno-version: v2.9.10
      - run: deno task compile "$PLATFORM"
      - name: Run the binary
        run: |
          binary=$(ls "dist/$PLATFORM"/hclsemver*)
          test "$("$binary" -version)" = "hclsemver ${GITHUB_REF_NAME#v}"
          sh .ci/smoke "$binary"
      - name: Pack it
        run: |
          mkdir release
          case "$PLATFORM" in
            windows_*) 7z a "release/hclsemver_$PLATFORM.zip" "./dist/$PLATFORM/hclsemver.exe" ;;
            *) tar -czf "release/hclsemver_$PLATFORM.tar.gz" -C "dist/$PLATFORM" hclsemver ;;
          esac
      - if: matrix.platform == 'linux_amd64'
        name: Run the bundle
        run: |
          sh .ci/smoke deno run -A dist/hclsemver.js
          cp dist/hclsemver.js docs/policy.schema.json release
      - uses: actions/upload-artifact@v7
        with:
          name: release-${{ matrix.platform }}
          path: release

  image:
    strategy:
      matrix:
        include:
          - { arch: amd64, os: ubuntu-24.04 }
          - { arch: arm64, os: ubuntu-24.04-arm }
    runs-on: ${{ matrix.os }}
    env:
      IMAGE: hclsemver:${{ matrix.arch }}
    steps:
      - uses: actions/checkout@v7
      - run: docker build --tag "$IMAGE" .
      - name: Run the image as a user that it does not know
        run: |
          run=(docker run --rm --network none --user 4242:4242)
          "${run[@]}" -v "$PWD:/source:ro" --entrypoint sh "$IMAGE" /source/.ci/smoke-image
          "${run[@]}" -v "$PWD/fixtures/demo:/work:ro" "$IMAGE" -dir infra -dry-run
      - run: docker save --output "$RUNNER_TEMP/image-${{ matrix.arch }}.tar" "$IMAGE"
      - uses: actions/upload-artifact@v7
        with:
          name: image-${{ matrix.arch }}
          path: ${{ runner.temp }}/image-${{ matrix.arch }}.tar

  publish:
    needs: [test, binary, image]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      packages: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/download-artifact@v8
        with:
          pattern: release-*
          path: release
          merge-multiple: true
      - uses: actions/download-artifact@v8
        with:
          pattern: image-*
          merge-multiple: true
      - name: Push the images that were run, under one name
        run: |
          name="ghcr.io/${GITHUB_REPOSITORY,,}"
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$GH_TOKEN"
          for arch in amd64 arm64; do
            docker load --input "image-$arch.tar"
            docker tag "hclsemver:$arch" "$name:$GITHUB_REF_NAME-$arch"
            docker push "$name:$GITHUB_REF_NAME-$arch"
          done
          tags=(--tag "$name:$GITHUB_REF_NAME")
          [[ $GITHUB_REF_NAME == *-* ]] || tags+=(--tag "$name:latest")
          docker buildx imagetools create "${tags[@]}" "$name:$GITHUB_REF_NAME"-{amd64,arm64}
      - name: Publish the release
        working-directory: release
        run: |
          sha256sum hclsemver* policy.schema.json >SHA256SUMS
          flags=(--repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes)
          [[ $GITHUB_REF_NAME != *-* ]] || flags+=(--prerelease)
          gh release create "$GITHUB_REF_NAME" "${flags[@]}" ./*

  # The action downloads from the release, so it can only be run afterwards.
  action:
    needs: publish
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15, windows-2022]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: ./
        with:
          command: update -dir infra
          working-directory: fixtures/demo
          download-url: ${{ github.server_url }}/${{ github.repository }}/releases/download/${{ github.ref_name }}
      - run: hclsemver check -dir infra
        working-directory: fixtures/demo
