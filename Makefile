PREFIX   ?= /usr/local
FUZZTIME ?= 30s
VERSION  := $(shell sed -n 's/^const Version = "\(.*\)"/\1/p' internal/cli/root.go)

BUILD := go build -trimpath -ldflags='-s -w'
LINT  := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
NFPM  := github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

.PHONY: build test lint fuzz bench docs share install dist clean

build:
	$(BUILD) -o bin/egk ./cmd/egk

# The end-to-end tests run from their own folder, where go test shows what they skip.
test:
	go test $$(go list ./... | grep -v /e2e)
	[ "$$(go env GOOS)" != linux ] || go -C internal/dev/e2e test -timeout 30m

lint:
	msgfmt --check --output-file=/dev/null internal/lang/de.po
	GOBIN=$(CURDIR)/bin go install $(LINT)
	@set -ex; for target in linux/amd64/1 linux/amd64/0 windows/386/0 windows/amd64/0 darwin/arm64/0; do \
		set -- $$(echo $$target | tr / ' '); export GOOS=$$1 GOARCH=$$2 CGO_ENABLED=$$3; \
		go vet ./...; bin/golangci-lint run ./...; \
	done

fuzz:
	@set -e; for package in $$(go list ./... | grep -v /e2e); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 50x $$package; \
		done; \
	done

bench: build
	go run ./internal/dev/bench bin/egk $(EARLIER)

docs:
	go run ./internal/dev/gendocs pages docs

share:
	rm -rf bin/share
	go run ./internal/dev/gendocs share bin/share

install: build share
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 bin/egk '$(DESTDIR)$(PREFIX)/bin/egk'
	@set -e; for file in $$(cd bin && find share -type f); do \
		install -d "$(DESTDIR)$(PREFIX)/$${file%/*}"; install -m 644 bin/$$file "$(DESTDIR)$(PREFIX)/$$file"; \
	done

STAGE := bin/stage
LINUX := egk-$(VERSION)-linux-amd64

dist: share
	rm -rf dist $(STAGE)
	mkdir -p dist $(STAGE)/manual $(STAGE)/$(LINUX)/share/doc
	cp -R README.md README.de.md docs $(STAGE)/manual
	packaging/notices > $(STAGE)/manual/NOTICES.txt
	GOOS=linux GOARCH=amd64 CGO_ENABLED=1 $(BUILD) -o $(STAGE)/$(LINUX)/bin/egk ./cmd/egk
	cp -R bin/share $(STAGE)/$(LINUX)
	cp -R $(STAGE)/manual $(STAGE)/$(LINUX)/share/doc/egk
	cp packaging/egk.service packaging/egk.default $(STAGE)/$(LINUX)/share/doc/egk
	chmod -R u=rwX,go=rX $(STAGE)
	tar -C $(STAGE) --owner=0 --group=0 -czf dist/$(LINUX).tar.gz $(LINUX)
	@set -ex; export VERSION=$(VERSION) TREE=$(STAGE)/$(LINUX); for packager in deb rpm; do \
		go run $(NFPM) package --config packaging/nfpm.yaml --packager $$packager --target dist; \
	done
	@set -ex; for arch in 386 amd64; do \
		name=egk-$(VERSION)-windows-$$arch; cp -R $(STAGE)/manual $(STAGE)/$$name; \
		GOOS=windows GOARCH=$$arch CGO_ENABLED=0 $(BUILD) -o $(STAGE)/$$name/egk.exe ./cmd/egk; \
		(cd $(STAGE)/$$name && zip -qr '$(CURDIR)'/dist/$$name.zip .); \
	done
	cd dist && sha256sum egk* > SHA256SUMS

clean:
	rm -rf bin dist
