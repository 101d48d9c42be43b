# make dist sets VERSION, and TREE to the files as they lie under /usr.
name: egk
version: ${VERSION}
arch: amd64
section: utils
maintainer: The egk maintainers
description: |-
  Read German health insurance cards (eGK and KVK)
  A command-line tool that reads a card's master data over PC/SC and CT-API,
  scripts batch reads and diagnoses cards.
contents:
  - {src: "${TREE}/bin/egk", dst: /usr/bin/egk, expand: true}
  - {src: "${TREE}/share/doc/egk", dst: /usr/share/doc/egk, type: tree, expand: true}
  - {src: "${TREE}/share/man/man1/*", dst: /usr/share/man/man1/, expand: true}
  - {src: "${TREE}/share/bash-completion/completions/egk", dst: /usr/share/bash-completion/completions/egk, expand: true}
  - {src: "${TREE}/share/fish/vendor_completions.d/egk.fish", dst: /usr/share/fish/vendor_completions.d/egk.fish, expand: true}
  - {src: "${TREE}/share/zsh/site-functions/_egk", dst: /usr/share/zsh/vendor-completions/_egk, packager: deb, expand: true}
  - {src: "${TREE}/share/zsh/site-functions/_egk", dst: /usr/share/zsh/site-functions/_egk, packager: rpm, expand: true}
  - {src: packaging/egk.service, dst: /lib/systemd/system/egk.service, packager: deb, file_info: {mode: 0644}}
  - {src: packaging/egk.service, dst: /usr/lib/systemd/system/egk.service, packager: rpm, file_info: {mode: 0644}}
  - {src: packaging/egk.default, dst: /etc/default/egk, type: config|noreplace, file_info: {mode: 0644}}
rpm:
  buildhost: localhost # the machine's own name would make each build differ
scripts:
  preremove: packaging/preremove
overrides:
  deb:
    depends: ["libc6 (>= 2.34)"]
    recommends: [pcscd, libpcsclite1]
  rpm:
    depends: ["glibc >= 2.34"]
    recommends: [pcsc-lite]
