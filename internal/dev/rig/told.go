package rig

import (
	"strings"
	"sync"
	"testing"
)

// WantTold fails a test unless the text has each phrase. It must lack one that starts with "not: ".
func WantTold(t *testing.T, told string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		unwanted, isUnwanted := strings.CutPrefix(phrase, "not: ")
		if strings.Contains(told, unwanted) == isUnwanted {
			t.Errorf("want %q in:\n%s", phrase, told)
		}
	}
}

// Buffer is a stream that a test may read while any goroutine writes it.
type Buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *Buffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(data)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
