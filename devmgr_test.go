package devmgr_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/devmgr/devmgr"
)

func write(t *testing.T, name, text string) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o644)); err != nil {
		t.Fatal(err)
	}
	return name
}

func TestPresentDevicesCanBeEvaluated(t *testing.T) {
	root := t.TempDir()
	system := devmgr.System{Dev: root + "/dev", Sys: root + "/sys", Run: root + "/run"}
	write(t, root+"/sys/devices/hub/uevent", "")
	for _, name := range []string{"a", "b"} {
		dir := root + "/sys/devices/hub/" + name
		write(t, dir+"/uevent", "DEVNAME="+name+"\nMAJOR=240\nMINOR="+map[string]string{"a": "0", "b": "1"}[name]+"\n")
		write(t, dir+"/colour", "red\n")
		if err := errors.Join(os.MkdirAll(root+"/sys/class/toy", 0o755),
			os.Symlink("../../../class/toy", dir+"/subsystem"), os.Symlink("../../devices/hub/"+name, root+"/sys/class/toy/"+name)); err != nil {
			t.Fatal(err)
		}
	}
	write(t, root+"/run/udev/data/c240:1", "S:old\nE:CHOSEN=1\nV:1\n")

	chosen, err := devmgr.NewMatcher(devmgr.Match{Env: map[string]string{"CHOSEN": "1"}})
	if err != nil {
		t.Fatal(err)
	}
	if all, err := system.Devices(t.Context(), nil); len(all) != 2 {
		t.Errorf("got %d devices, %v; want 2", len(all), err)
	}
	devices, err := system.Devices(t.Context(), chosen)
	if len(devices) != 1 {
		t.Fatalf("got %d devices, %v; want 1", len(devices), err)
	}
	d := devices[0]
	if colour, _ := d.Attr("colour"); d.Node != "b" || colour != "red" || !slices.Equal(d.Links, []string{"old"}) || d.Parent().Name != "hub" {
		t.Errorf("got %+v, of the colour %q", d, colour)
	}

	file := write(t, root+"/a.rules", "KERNAL==\"b\"\n"+`SUBSYSTEM=="toy", SYMLINK+="$attr{colour}", RUN+="/bin/touch `+root+`/ran"`)
	rules, err := devmgr.LoadRules(devmgr.RuleOptions{Paths: []string{file}, System: system})
	if err != nil {
		t.Fatal(err)
	}
	defer rules.Close()
	if found := rules.Diagnostics(); len(found) != 1 || !strings.HasPrefix(found[0].Error(), file+":1:1: error: ") {
		t.Errorf("got the diagnostics %v", found)
	}
	plan, err := rules.Evaluate(t.Context(), d.Event())
	if err != nil || !slices.Equal(plan.Links, []string{"red"}) || len(plan.Run) != 1 || plan.Run[0].Rule != file+":2" {
		t.Errorf("got %+v, %v", plan, err)
	}
	for _, name := range []string{"ran", "dev"} {
		if _, err := os.Stat(root + "/" + name); err == nil {
			t.Errorf("evaluating made %s", name)
		}
	}
	if _, err := rules.Evaluate(t.Context(), devmgr.Event{}); err == nil {
		t.Error("an event without an origin was accepted")
	}
}

func TestBadInputIsNamed(t *testing.T) {
	_, err := devmgr.LoadRules(devmgr.RuleOptions{Paths: []string{"missing.rules"}})
	if d, ok := errors.AsType[devmgr.Diagnostic](err); !ok || d.File != "missing.rules" {
		t.Errorf("a missing file gave %v", err)
	}
	if _, err := devmgr.NewMatcher(devmgr.Match{Action: "(add"}); err == nil || !strings.Contains(err.Error(), "(add") {
		t.Errorf("a bad pattern gave %v", err)
	}
	if _, err := devmgr.NewDaemon(t.Context(), devmgr.DaemonOptions{Mode: "besides", DryRun: true, Sources: []string{"testdata/board.devctl"}}); err == nil {
		t.Error("an unknown mode was accepted")
	}
}

const link = "!system=IFNET subsystem=em0 type=LINK_UP\n"

func TestReadingGoesOnAfterABadRecordOnly(t *testing.T) {
	broken := errors.New("broken")
	var got []string
	for ev, err := range devmgr.ReadEvents(t.Context(), io.MultiReader(strings.NewReader(link+"nonsense\n"+link), iotest.ErrReader(broken))) {
		switch {
		case errors.Is(err, devmgr.ErrSkipped):
			got = append(got, "skipped")
		case errors.Is(err, broken):
			got = append(got, "broken")
		default:
			got = append(got, ev.Action)
		}
	}
	if want := []string{"notify", "skipped", "notify", "broken"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLeavingTheLoopDoesNotWaitForInput(t *testing.T) {
	silent, writer := io.Pipe()
	defer writer.Close()
	for ev, err := range devmgr.ReadEvents(t.Context(), io.MultiReader(strings.NewReader(link), silent)) {
		if ev.Vars["type"] != "LINK_UP" {
			t.Errorf("got %+v, %v", ev, err)
		}
		break
	}
}
