package devmgr_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/devmgr/devmgr"
)

// A udev rule, evaluated against what FreeBSD reports of a USB serial adapter.
func ExampleRules_Evaluate() {
	rules, err := devmgr.LoadRules(devmgr.RuleOptions{Paths: []string{"testdata/board.rules"}})
	if err != nil {
		log.Panic(err)
	}
	defer rules.Close()
	recording, err := os.Open("testdata/board.devctl")
	if err != nil {
		log.Panic(err)
	}
	defer recording.Close()

	ctx := context.Background()
	for event, err := range devmgr.ReadEvents(ctx, recording) {
		if err != nil {
			log.Panic(err)
		}
		plan, err := rules.Evaluate(ctx, event)
		if err != nil {
			log.Panic(err)
		}
		for _, access := range plan.Access {
			fmt.Println(access.Nodes, access.Mode, plan.Links)
		}
	}
	// Output: [cuaU0 ttyU0] 0666 [board]
}

func ExampleParseMatcher() {
	matcher, err := devmgr.ParseMatcher([]byte(`{"rules": [{"env": {"system": "^IFNET$", "type": "^LINK_"}}]}`))
	if err != nil {
		log.Panic(err)
	}
	recording := strings.NewReader("!system=IFNET subsystem=em0 type=ATTACH\n!system=IFNET subsystem=em0 type=LINK_UP\n")
	for event, err := range devmgr.ReadEvents(context.Background(), recording) {
		if err == nil && matcher.Matches(event) {
			fmt.Println(event.Vars["subsystem"], event.Vars["type"])
		}
	}
	// Output: em0 LINK_UP
}

func ExampleSystem_Devices() {
	disks, err := devmgr.NewMatcher(devmgr.Match{Env: map[string]string{"DEVTYPE": "^disk$"}})
	if err != nil {
		log.Panic(err)
	}
	devices, err := devmgr.System{}.Devices(context.Background(), disks)
	if err != nil {
		log.Panic(err)
	}
	for _, device := range devices {
		sectors, _ := device.Attr("size")
		fmt.Println(device.Node, sectors, device.Links)
	}
}

func ExampleSystem_Watch() {
	usb, err := devmgr.NewMatcher(devmgr.Match{Action: "add|remove", Env: map[string]string{"DEVTYPE": "^usb_device$"}})
	if err != nil {
		log.Panic(err)
	}
	var system devmgr.System
	for event, err := range system.Watch(context.Background(), devmgr.WatchOptions{Matcher: usb, Processed: true}) {
		switch {
		case errors.Is(err, devmgr.ErrSkipped):
			log.Print(err)
		case err != nil:
			log.Panic(err)
		default:
			fmt.Println(event.Action, event.Vars["ID_SERIAL"])
		}
	}
}

// A daemon whose source is a recording, and whose device folder is a scratch one.
func ExampleNewDaemon() {
	scratch, err := os.MkdirTemp("", "dev")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(scratch)

	ctx := context.Background()
	daemon, err := devmgr.NewDaemon(ctx, devmgr.DaemonOptions{
		Rules: devmgr.RuleOptions{
			Paths:  []string{"testdata/board.rules"},
			System: devmgr.System{Dev: scratch, Run: scratch},
		},
		Sources: []string{"devctl:testdata/board.devctl"},
		Handled: func(plan devmgr.Plan) { fmt.Println(plan.Event.Action, plan.Links) },
	})
	if err != nil {
		log.Panic(err)
	}
	if err := daemon.Run(ctx); err != nil {
		log.Panic(err)
	}
	fmt.Println(os.Readlink(scratch + "/board"))
	// Output:
	// notify []
	// add [board]
	// cuaU0 <nil>
}
