appId: app.mirror.desktop
productName: Mirror
artifactName: Mirror-${version}-${os}-${arch}.${ext}
directories:
  output: ../../release
files:
  - dist/**
# Worker threads and lmdb's native module are loaded by path, and all the rest is one bundled file.
asar: false
# lmdb ships Node-API binaries, which Electron loads as they are.
npmRebuild: false
publish: null
extraMetadata:
  name: mirror-desktop
  # A deb must have one. The workflow passes the repository's address instead.
  homepage: https://example.invalid
protocols:
  name: Mirror invite
  schemes: [mirror]
icon: icons/app.png

linux:
  target: [AppImage, deb, tar.gz]
  executableName: mirror-desktop
  category: Network;FileTransfer
  maintainer: The Mirror authors
  synopsis: Keeps folders the same on your devices

win:
  target: nsis

mac:
  target: dmg
  category: public.app-category.utilities
  extendInfo:
    NSLocalNetworkUsageDescription: Mirror finds your other devices and syncs with them over your network.
