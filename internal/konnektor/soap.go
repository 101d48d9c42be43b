package konnektor

import (
	"bytes"
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"golang.org/x/text/encoding/charmap"
)

// gematik starts every namespace and action.
const gematik = "http://ws.gematik.de/conn/"

// operation is one of the five that egk calls.
type operation struct {
	name    string
	service Service
	action  string
}

// The last two actions are odd, but are what the WSDLs say.
var (
	getCards         = operation{"GetCards", EventService, "EventService/v7.2#GetCards"}
	getCardTerminals = operation{"GetCardTerminals", EventService, "EventService/v7.2#GetCardTerminals"}
	getPinStatus     = operation{"GetPinStatus", CardService, "CardService/v8.1#GetPinStatus"}
	readVSD          = operation{"ReadVSD", VSDService, "vsds/VSDService/v6.0#ReadVSD"}
	readKVK          = operation{"ReadKVK", KVKService, "vsds/KvkService/v4.0#ReadVDT"}
)

const envelope = `<?xml version="1.0" encoding="UTF-8"?>` +
	`<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>` +
	`<op:%[1]s xmlns:op="%[2]s" xmlns:ctx="` + gematik + `ConnectorContext/v2.0"` +
	` xmlns:conn="` + gematik + `ConnectorCommon/v5.0"` +
	` xmlns:card="` + gematik + `CardServiceCommon/v2.0">%[3]s</op:%[1]s></soap:Body></soap:Envelope>`

func element(name, text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder does not fail
	return fmt.Sprintf("<%s>%s</%[1]s>", name, &escaped)
}

// context says who asks: which practice, which program, and at which desk.
func (c *Client) context() string {
	s := c.settings
	return "<ctx:Context>" + element("conn:MandantId", s.MandantID) + element("conn:ClientSystemId", s.ClientSystemID) +
		element("conn:WorkplaceId", s.WorkplaceID) + "</ctx:Context>"
}

// call sends an operation with these children, and returns its answer both decoded and whole.
func call[Answer any](
	ctx context.Context, c *Client, op operation, timeout time.Duration, children ...string,
) (answer Answer, body []byte, err error) {
	directory, err := c.Directory(ctx)
	if err != nil {
		return answer, nil, err
	}
	location, err := directory.locate(op.service)
	if err != nil {
		return answer, nil, err
	}
	isDecoded := false
	status, body, err := c.exchange(ctx, request{
		operation: op.name, action: gematik + op.action, path: location, timeout: timeout,
		body:      fmt.Appendf(nil, envelope, op.name, gematik+op.service.namespace, strings.Join(children, "")),
		readsCard: op == readVSD || op == readKVK,
		take: func(status int, body []byte) string {
			isDecoded = status == http.StatusOK && decode(body, op.name+"Response", &answer) == nil
			return fmt.Sprint(answer, isDecoded)
		},
	})
	if err == nil && !isDecoded {
		err = foreignAnswer(op.name, status)
	}
	if err == nil {
		c.noteWorked(op.name)
	}
	return answer, body, err
}

// decode takes the first element of this name. Prefixes and namespaces vary, so only
// local names count. Its errors may quote a patient's data.
func decode[Target any](document []byte, name string, target *Target) error {
	if bytes.Count(document, []byte("<")) > maxTags {
		return ErrBadAnswer
	}
	d := xml.NewDecoder(bytes.NewReader(document))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { // the only other one in use
		return charmap.ISO8859_15.NewDecoder().Reader(r), nil
	}
	for {
		token, err := d.Token()
		if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == name {
			return d.DecodeElement(target, &start)
		}
	}
}

// maxTags bounds the memory that an answer can claim. A card in a list has about 100.
const maxTags = 100_000
