package translate

import (
	"errors"
	"strings"

	"github.com/devmgr/devmgr/internal/rules"
	"github.com/devmgr/devmgr/internal/rules/pattern"
	"github.com/devmgr/devmgr/internal/rules/translate/lang"
)

func setting(d *deed) []step {
	return []step{{op: rules.Op{Kind: d.kind, Value: rules.Literal(d.value.String())}}}
}

func running(c *rules.Command) step {
	return step{op: rules.Op{Kind: rules.Run, Mode: rules.Append, Command: c}}
}

func udevStep(v *valuer, d *deed) ([]step, error) {
	switch {
	case d.isPermission():
		return setting(d), nil
	case d.kind == rules.SetLink:
		link, err := v.template(d.value)
		if err != nil {
			return nil, err
		}
		return []step{{op: rules.Op{Kind: d.kind, Mode: rules.Append, Value: link}}}, nil
	}
	c, err := v.command(d)
	if err != nil {
		return nil, err
	}
	if strings.HasSuffix(strings.TrimSpace(d.script.String()), "&") {
		d.notes = append(d.notes, "under systemd, udevd ends a command that stays in the background")
	}
	return []step{running(c)}, nil
}

func udevRules(c *clause) ([]rules.Rule, error) {
	var rule rules.Rule
	for _, t := range c.tests {
		if t.field == rules.Attr && t.want.Has("") {
			if _, only := t.want.Only(); only {
				return nil, errors.New("udev cannot ask for an empty " + t.key)
			}
			c.lose("udev cannot test the " + t.key + " of a device that has none")
		}
		for i, terms := range [][]lang.Term{t.pos, t.neg} {
			if terms != nil {
				choices := pattern.Must(pattern.Choices, strings.Join(globs(terms, lang.AnyByte()), "|"))
				rule.Conds = append(rule.Conds, rules.Cond{Field: t.field, Key: rules.Literal(t.key), Negate: i == 1, Pattern: choices})
			}
		}
	}
	for _, s := range c.steps {
		rule.Ops = append(rule.Ops, s.op)
	}
	return []rules.Rule{rule}, nil
}

// globs writes terms that a dialect has found writable.
func globs(terms []lang.Term, wild lang.Class) []string {
	texts := make([]string, len(terms))
	for i, term := range terms {
		texts[i], _ = lang.WriteGlob(term, wild)
	}
	return texts
}
