// Package singleproc runs Go code on one processor, once imported. egk waits
// for cards and computes next to nothing, and with a processor to spare the
// runtime would poll for 10 ms into every call of a driver.
//
// It is a package so that this happens before the others start up: the switch
// throws the allocator's caches away.
package singleproc

import "runtime"

func init() { runtime.GOMAXPROCS(1) }
