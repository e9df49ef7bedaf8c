# This file makes the repository a store of Home Assistant add-ons. The add-on is in packaging/addon.
name: pixelbridge
maintainer: The pixelbridge authors
