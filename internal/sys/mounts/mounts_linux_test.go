package mounts

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestOnlyOrdinaryDisksAreNoDrives(t *testing.T) {
	const fstab = `# //old/praxis /mnt/old cifs defaults 0 0
UUID=0 / auto defaults 0 1
UUID=1 /data ext4 defaults 0 2
//server/praxis	/mnt/Praxis\040Nord/  cifs nofail 0 0
server:/gdt /srv/gdt sshfs
/dev/sdz /mnt/iscsi ext4 _netdev 0 0
/dev/sdx /mnt/usb ext4 user,noauto
/dev/sdw /mnt/disk xfs nofail
/dev/sdv /mnt/stick exfat defaults
/mnt/Praxis\040Nord/gdt /gdt none bind
/dev/sdy none swap _netdev

broken
`
	want := []drive{
		{point: "/mnt/Praxis Nord"}, {point: "/srv/gdt"}, {point: "/mnt/iscsi"}, {point: "/mnt/usb"}, {point: "/mnt/disk"},
		{point: "/mnt/stick"}, {point: "/gdt", boundTo: "/mnt/Praxis Nord/gdt"},
	}
	if got := drivesIn(fstab); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryWayIntoAMissingShare(t *testing.T) {
	dir := resolve(t.TempDir())
	point := filepath.Join(dir, "share")
	t.Chdir(dir)
	err := errors.Join(
		os.Mkdir(point, 0o700), os.Symlink(point, "link"), os.Symlink("share/gdt", "dangling"),
		os.Symlink("dangling/cards.csv", "sheet"), os.Symlink("loop", "loop"),
	)
	if err != nil {
		t.Fatal(err)
	}
	guard := Guard{Table: func() Table { return Table{Mounted: []string{"/"}, Missing: []string{point}} }}
	for want, paths := range map[error][]string{
		ErrNotMounted: {point + "/P.GDT", "share/new/P.GDT", "link/P.GDT", "dangling/P.GDT", "sheet", "x/../share/P.GDT"},
		nil:           {"P.GDT", "share2/P.GDT", "share/../P.GDT", "loop/P.GDT"},
	} {
		for _, path := range paths {
			if err := guard.Check(path); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", path, err, want)
			}
		}
	}
}

func TestADriveThatWasSeenIsMissed(t *testing.T) {
	var table Table
	guard := Guard{Table: func() Table { return table }}
	for i, step := range []struct {
		mounted []string
		want    error
	}{{nil, nil}, {[]string{"/stick", "/other"}, nil}, {[]string{"/stick"}, nil}, {nil, ErrNotMounted}, {[]string{"/stick"}, nil}} {
		table.Mounted = step.mounted
		if err := guard.Check("/stick/cards.csv"); !errors.Is(err, step.want) {
			t.Errorf("step %d: %v", i, err)
		}
	}
}
