# A tag such as v0.2.0 builds every file of a release, tests them, and publishes them.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write
  packages: write

jobs:
  release:
    runs-on: ubuntu-latest
    timeout-minutes: 180
    container:
      image: rust:1.95-bookworm
      # Building the image and testing the package under systemd both make namespaces and mounts.
      options: --privileged
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          # The upgrade test builds the previous release.
          fetch-depth: 0
          persist-credentials: false

      - name: Check the tag and the image's name
        run: |
          git config --global --add safe.directory "$PWD"
          . packaging/common.sh
          [ "$GITHUB_REF_NAME" = "v$version" ] || fail "the tag is $GITHUB_REF_NAME, but Cargo.toml says $version"
          image=$(sed -n 's/^image: *//p' packaging/addon/config.yaml)
          [[ $image != *.invalid/* ]] || fail "first set the image's name in packaging/addon/config.yaml"
          printf 'VERSION=%s\nIMAGE=%s\n' "$version" "$image" >>"$GITHUB_ENV"
          need_packages gh skopeo

      - name: Build
        run: packaging/release.sh /tmp/release

      - name: Test what ships
        run: RELEASE=/tmp/release tests/packaging/run.sh

      - name: Publish the image
        env:
          # The repository's own registry takes the workflow's token. Any other needs these two secrets.
          REGISTRY_USER: ${{ secrets.REGISTRY_USER || github.actor }}
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD || github.token }}
        run: |
          skopeo login --username "$REGISTRY_USER" --password-stdin "${IMAGE%%/*}" <<<"$REGISTRY_PASSWORD"
          for tag in "$VERSION" latest; do
            skopeo copy --all "oci:/tmp/release/image:$VERSION" "docker://$IMAGE:$tag"
          done

      - name: Publish the files
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          awk -v title="## $VERSION" '/^## / { wanted = $0 == title; next } wanted' CHANGELOG.md >/tmp/notes.md
          cd /tmp/release
          tar -cf "pixelbridge-$VERSION-image.tar" image
          sha256sum "pixelbridge-$VERSION-image.tar" >>SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --title "pixelbridge $VERSION" \
            --notes-file /tmp/notes.md ./*.tar ./*.tar.gz ./*.deb NOTICES.txt SHA256SUMS
