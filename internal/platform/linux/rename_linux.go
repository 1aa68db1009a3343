package linux

import (
	"encoding/binary"
	"errors"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

func setInterfaceName(index int32, name string) error {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	setName := func(a *netlink.AttributeEncoder) { a.String(unix.IFLA_IFNAME, name) }
	err = changeLink(conn, unix.RTM_SETLINK, index, setName)
	if !errors.Is(err, unix.EEXIST) {
		return err
	}
	// The name may be one of this interface's own alternative names.
	if changeLink(conn, unix.RTM_DELLINKPROP, index, func(a *netlink.AttributeEncoder) {
		a.Nested(unix.IFLA_PROP_LIST, func(list *netlink.AttributeEncoder) error {
			list.String(unix.IFLA_ALT_IFNAME, name)
			return nil
		})
	}) != nil {
		return err
	}
	return changeLink(conn, unix.RTM_SETLINK, index, setName)
}

func changeLink(conn *netlink.Conn, kind netlink.HeaderType, index int32, fill func(*netlink.AttributeEncoder)) error {
	encoder := netlink.NewAttributeEncoder()
	fill(encoder)
	attributes, err := encoder.Encode()
	if err != nil {
		return err
	}
	info := make([]byte, unix.SizeofIfInfomsg)
	binary.NativeEndian.PutUint32(info[4:], uint32(index))
	_, err = conn.Execute(netlink.Message{
		Header: netlink.Header{Type: kind, Flags: netlink.Request | netlink.Acknowledge},
		Data:   append(info, attributes...),
	})
	return err
}
