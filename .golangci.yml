version: "2"

linters:
  default: standard
  enable:
    - errorlint
    - gocritic
    - gocyclo
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    gocyclo:
      min-complexity: 22
    misspell:
      # Element names of the card's documents.
      ignore-rules: [adresse, titel]
    nolintlint:
      require-explanation: true
      require-specific: true

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [egk/]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
