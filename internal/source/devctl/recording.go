package devctl

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/devmgr/devmgr/internal/source"
	"github.com/devmgr/devmgr/internal/textfile"
)

// chunkSize is how much of a recording is read at a time.
const chunkSize = 32 << 10

// Recording returns a source that reads one record a line from r, of any
// length, and ends with it. Blank lines are passed over. Messages call it name.
func Recording(name string, r io.Reader) source.Source {
	return &recording{name: name, r: r}
}

type recording struct {
	name  string
	r     io.Reader
	owned io.Closer // nil if the caller closes r
}

// Run implements source.Source.
func (s *recording) Run(ctx context.Context, sink source.Sink) error {
	if s.owned != nil {
		defer s.owned.Close()
	}
	f := &framer{name: s.name, sink: sink}
	r, err := narrow(&interruptible{ctx: ctx, r: s.r})
	buf := make([]byte, chunkSize)
	for err == nil {
		var n int
		n, err = r.Read(buf)
		f.lines(buf[:n])
	}
	switch {
	case ctx.Err() != nil:
		return nil
	case errors.Is(err, io.EOF):
		f.end()
		return nil
	}
	return fmt.Errorf("%s: %w", s.name, textfile.Cause(err))
}

// narrow converts the encodings that cannot be cut at newline bytes.
func narrow(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	if _, err := buffered.Peek(2); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	head, _ := buffered.Peek(buffered.Buffered()) // cannot fail: the bytes are there
	head = bytes.TrimRight(head, "\r\n")
	classicMac := bytes.Contains(head, []byte("\r")) && !bytes.Contains(head, []byte("\n"))
	if !classicMac && !textfile.IsWide(head) {
		return buffered, nil
	}
	text, err := textfile.ReadAll(buffered)
	return strings.NewReader(text), err
}

// interruptible gives up on a read when ctx ends, which closing a terminal or
// an inherited pipe would not achieve.
type interruptible struct {
	ctx context.Context
	r   io.Reader
	buf [chunkSize]byte // its own, because an abandoned read may still fill it
}

func (i *interruptible) Read(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = i.r.Read(i.buf[:min(len(p), chunkSize)])
		done <- err
	}()
	select {
	case err := <-done:
		return copy(p, i.buf[:n]), err
	case <-i.ctx.Done():
		return 0, i.ctx.Err()
	}
}
