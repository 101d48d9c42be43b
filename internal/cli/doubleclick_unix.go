//go:build unix

package cli

func startedByExplorer() bool { return false }
