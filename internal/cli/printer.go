package cli

import (
	"context"

	"egk/internal/format"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/sys/safefile"
)

// printer turns readings into output.
type printer struct {
	*console
	format  format.Format
	options format.Options
	dir     safefile.Dir // "" for stdout
	gdtFile gdtFile      // its name is "" unless the user gives one
	lenient bool
	printed int
}

// render decodes and formats a reading, and tells of its warnings.
func (p *printer) render(reading source.Reading) (*record.Record, []byte, error) {
	r, err := record.Decode(reading.Image, record.Options{Source: reading.Origin, Now: p.Now(), Lenient: p.lenient, Unchecked: reading.Unchecked})
	if err != nil {
		return nil, nil, err
	}
	out, err := p.format.Print(r, p.options)
	if err != nil {
		return nil, nil, err
	}
	if onScreen := p.isText() && p.options.Terminal; !onScreen {
		p.warn(r.Warnings.Messages()...)
	}
	p.warn(out.Losses...)
	return r, out.Data, nil
}

func (p *printer) isText() bool { return p.format.Name == "text" }

func (p *printer) save(ctx context.Context, data []byte) (string, error) {
	if p.gdtFile.name != "" {
		return p.gdtFile.save(ctx, p.dir, data)
	}
	path, err := p.dir.Add(safefile.Stamp(p.Now()), p.format.Extension, data)
	return path, outputError(err)
}

// write saves a record in the folder, or adds it to stdout.
func (p *printer) write(ctx context.Context, data []byte) error {
	if p.dir != "" {
		path, err := p.save(ctx, data)
		if err == nil {
			p.say("saved %s", path)
		}
		return err
	}
	p.printed++
	if p.printed > 1 && p.isText() {
		data = append([]byte("\n"), data...)
	}
	p.options.Header = false
	return p.writeStdout(ctx, data)
}
