package konnektor

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"egk/internal/lang"
)

// ErrNoService reports a Konnektor that lacks a service in the version that egk speaks.
var ErrNoService = errors.New("no service")

const directoryName = "connector.sds"

// Service is one of a Konnektor's, by its name and the major and minor of its version.
type Service struct{ Name, Version, namespace string }

// The services that egk uses.
var (
	EventService = Service{"EventService", "7.2", "EventService/v7.2"}
	CardService  = Service{"CardService", "8.1", "CardService/v8.1"}
	VSDService   = Service{"VSDService", "5.2", "vsds/VSDService/v5.2"}
	KVKService   = Service{"KVKService", "4.0", "vsds/KvkService/v4.0"}
)

// Directory is what a Konnektor says of itself.
type Directory struct {
	Vendor   string `xml:"ProductInformation>ProductMiscellaneous>ProductVendorName"`
	Product  string `xml:"ProductInformation>ProductMiscellaneous>ProductName"`
	Firmware string `xml:"ProductInformation>ProductIdentification>ProductVersion>Local>FWVersion"`
	Services []struct {
		Name     string `xml:"Name,attr"`
		Versions []struct {
			Version string   `xml:"Version,attr"`
			Plain   endpoint `xml:"Endpoint"`
			Secure  endpoint `xml:"EndpointTLS"`
		} `xml:"Versions>Version"`
	} `xml:"ServiceInformation>Service"`
}

type endpoint struct {
	Location string `xml:"Location,attr"`
}

// Directory fetches the service directory, unless it has done so since Close.
func (c *Client) Directory(ctx context.Context) (*Directory, error) {
	if d := c.directory.Load(); d != nil {
		return d, nil
	}
	path := url.URL{Path: c.Address.base.Path + "/" + directoryName}
	status, body, err := c.exchange(ctx, request{operation: directoryName, path: path, timeout: c.options.Timeout})
	if err != nil {
		return nil, err
	}
	d := new(Directory)
	if status != http.StatusOK || decode(body, "ConnectorServices", d) != nil {
		return nil, lang.Wrap(ErrNotKonnektor,
			"the server at %s gives no Konnektor's service directory (HTTP %d)", c.Address, status)
	}
	c.directory.Store(d)
	return d, nil
}

// Offers returns an error unless the Konnektor has the service.
func (d *Directory) Offers(s Service) error {
	_, err := d.locate(s)
	return err
}

// locate returns the Konnektor's own idea of a service's address. That is wrong behind
// NAT or a tunnel, and not the user's choice, so only its path is ever used.
func (d *Directory) locate(s Service) (url.URL, error) {
	for _, service := range d.Services {
		for _, v := range service.Versions {
			fits := strings.EqualFold(service.Name, s.Name) && strings.HasPrefix(strings.TrimSpace(v.Version)+".", s.Version+".")
			location, err := url.Parse(strings.TrimSpace(cmp.Or(v.Secure.Location, v.Plain.Location)))
			if fits && err == nil && location.Path != "" {
				return *location, nil
			}
		}
	}
	return url.URL{}, lang.Wrap(ErrNoService, "the Konnektor does not offer %s %s", s.Name, s.Version)
}
