package main

import "testing"

func TestPagesAreCurrent(t *testing.T) {
	for name := range pages {
		if is, want, err := render("../../../docs", name); err != nil || is != want {
			t.Errorf("%s is out of date: run make docs (%v)", name, err)
		}
	}
}
