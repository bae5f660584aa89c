package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

//go:embed peers/oslo_check.py
var osloScript string

// checker is a command that checks a file of rules.
type checker struct {
	args            []string
	seconds, memory samples
}

// validate times whole processes that check 10,000 rules.
func (b *bench) validate(ctx context.Context) ([]line, error) {
	yamlFile, regoFile := filepath.Join(b.dir, "policy.yaml"), filepath.Join(b.dir, "policy.rego")
	rules, module := numberedRules(manyRules), numberedRego(manyRules)
	if err := errors.Join(os.WriteFile(yamlFile, []byte(rules), 0o600), os.WriteFile(regoFile, []byte(module), 0o600)); err != nil {
		return nil, err
	}
	ours := &checker{args: []string{b.configsync, "validate", "--strict", yamlFile}}
	opa := &checker{args: []string{b.opa, "check", regoFile}}
	oslo := &checker{args: []string{b.python, "-c", osloScript, yamlFile}}
	if err := checkNumberedRules(ctx, rules, module, oslo); err != nil {
		return nil, err
	}
	all := []*checker{ours, opa, oslo}
	if err := interleave(b.repeats(7), len(all), func(i int) error { return all[i].sample(ctx, filepath.Join(b.dir, "peak")) }); err != nil {
		return nil, err
	}
	took, memory := ours.seconds.median(), ours.memory.median()
	return []line{
		compare("10,000 rules, time", duration(took), "OPA "+duration(opa.seconds.median()), opa.seconds.median()/took).atLeast(10),
		compare("10,000 rules, memory", mebibytes(memory), "OPA "+mebibytes(opa.memory.median()), memory/opa.memory.median()).atMost(1.0 / 3),
		compare("10,000 rules, time", duration(took), "oslo.policy "+duration(oslo.seconds.median()), oslo.seconds.median()/took).line,
	}, nil
}

// checkNumberedRules makes sure that the three read the same meaning in their files.
func checkNumberedRules(ctx context.Context, rules, module string, oslo *checker) error {
	questions := numberedQuestions(manyRules)
	ours, err := configsyncDecider(rules, questions)
	if err != nil {
		return err
	}
	opa, err := opaDecider(ctx, module, questions)
	if err != nil {
		return err
	}
	cmd := command(ctx, oslo.args[0], oslo.args[1:]...)
	cmd.Stdin = strings.NewReader(strings.Join(bodiesOf(questions, "%s\n"), ""))
	printed, err := output(cmd)
	if err != nil {
		return err
	}
	answers := strings.Fields(printed)
	if len(answers) != len(questions) {
		return fmt.Errorf("oslo.policy gave %d answers to %d questions", len(answers), len(questions))
	}
	return errors.Join(checkAnswers("configsync", questions, ours), checkAnswers("OPA", questions, opa),
		checkAnswers("oslo.policy", questions, func(i int) (bool, error) { return strconv.ParseBool(answers[i]) }))
}

// sample asks GNU time for the peak of memory, because Linux counts this process's own into that of its direct children.
func (c *checker) sample(ctx context.Context, peakFile string) error {
	began := time.Now()
	if _, err := output(command(ctx, "time", append([]string{"--format", "%M", "--output", peakFile}, c.args...)...)); err != nil {
		return err
	}
	c.seconds.add(time.Since(began).Seconds())
	written, err := os.ReadFile(peakFile)
	if err != nil {
		return err
	}
	peak, err := strconv.ParseFloat(strings.TrimSpace(string(written)), 64)
	c.memory.add(peak)
	return err
}
