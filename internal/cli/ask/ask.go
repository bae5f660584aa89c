// Package ask holds the commands that put a question to a config repo, or with --server to a server.
package ask

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"configsync/internal/analysis/questions"
	"configsync/internal/cli/offline"
	"configsync/internal/cli/output"
	"configsync/internal/cli/remote"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
)

// Commands gives the package's commands.
func Commands() []*cobra.Command {
	return []*cobra.Command{explainCommand(), whoCanCommand(), whatCanCommand(), matrixCommand()}
}

// questionFlags spell a question on the command line.
type questionFlags struct {
	questions.Parameters
	branch, targetBranch, defaults, at string
	server                             bool
}

// addQuestionFlags adds those that every question takes.
func addQuestionFlags(cmd *cobra.Command) *questionFlags {
	f := &questionFlags{}
	cmd.Args = cobra.MaximumNArgs(1)
	remote.AddDataDir(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.server, "server", false, "ask the server, which also knows the users, groups and roles that were made through its API")
	flags.StringVar(&f.at, "at", "", "ask the server about a past `TIME`: 2026-01-31T09:00:00Z, 2026-01-31, or how long ago, such as 7d")
	flags.StringVar(&f.Service, "service", "", "ask the policy of the service `NAME`")
	flags.StringVar(&f.defaults, "defaults", "", offline.DefaultsUsage)
	flags.StringVar(&f.Resource, "resource", "", "the resource's `ID`")
	flags.StringVar(&f.branch, "branch", "", "short for --target branch=`NAME`")
	flags.StringVar(&f.targetBranch, "target-branch", "", "short for --target target_branch=`NAME`")
	flags.StringArrayVar(&f.Subject, "subject", nil, "a `KEY=VALUE` of the caller, such as groups=ops,nova-core; may be repeated")
	flags.StringArrayVar(&f.Target, "target", nil, "a `KEY=VALUE` of the resource, such as project=nova; may be repeated")
	flags.StringArrayVar(&f.ActionProperties, "action-property", nil, "a `KEY=VALUE` of the action, such as method=GET; may be repeated")
	flags.StringArrayVar(&f.Context, "context", nil, "a `KEY=VALUE` of the context, such as time=2030-01-01T00:00:00Z; may be repeated")
	return f
}

func (f *questionFlags) addAction(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Action, "action", "", "the `ACTION` or permission that is asked for (required)")
}

func (f *questionFlags) addActor(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Actor, "actor", "", "the `USER` who asks; anonymous if left out")
}

// answer asks the server's route of the command's name, or has fromFiles answer from PATH.
func answer[T any](cmd *cobra.Command, args []string, f *questionFlags, fromFiles func(questions.Source, questions.Question) (*T, error)) (*T, error) {
	if cmd.Flags().Lookup("action") != nil && f.Action == "" && f.Web == (questions.WebRequest{}) {
		return nil, errors.New("say what is asked for, as in --action managesf.project:create")
	}
	parameters := f.Parameters
	if f.branch != "" {
		parameters.Target = append(parameters.Target, policies.BranchKey+"="+f.branch)
	}
	if f.targetBranch != "" {
		parameters.Target = append(parameters.Target, policies.TargetBranchKey+"="+f.targetBranch)
	}
	question, err := parameters.Question("--")
	if err != nil {
		return nil, err
	}
	if cmd.Flags().Changed("at") && f.at == "" {
		return nil, errors.New("--at is empty; give a time, or leave it out to ask about now")
	}
	f.server = f.server || f.at != ""
	if f.server && (len(args) > 0 || f.defaults != "") {
		return nil, errors.New("--server and --at answer from the server's own rules, so leave PATH and --defaults out")
	} else if f.server {
		return fromServer[T](cmd, parameters.Query(), f.at)
	}
	rules, set, err := offline.OpenRules(cmd, args, snapshot.OpenOptions{Service: f.Service, Defaults: f.defaults, Resources: true})
	if err != nil {
		return nil, err
	}
	question.Set = cmp.Or(question.Set, set)
	return fromFiles(questions.Source{Rules: rules}, question)
}

func fromServer[T any](cmd *cobra.Command, query url.Values, at string) (*T, error) {
	if at != "" {
		query.Set("at", at)
	}
	result, err := remote.Ask[*T](cmd, http.MethodGet, "/api/v1/"+cmd.Name()+"?"+query.Encode(), nil)
	if err != nil {
		// The cause is not wrapped: a refusal would exit with 1, which would read as the answer no.
		return nil, errors.New("the server gave no answer: " + err.Error())
	}
	if result == nil {
		return nil, errors.New("the server's answer is empty")
	}
	return result, nil
}

func writeNotes(out *strings.Builder, basis questions.Basis) {
	if len(basis.Notes) > 0 || basis.Revision != "" {
		out.WriteString("\n")
	}
	if basis.At != nil {
		for _, line := range basis.At.Lines() {
			output.Line(out, "%s", line)
		}
	} else if basis.Revision != "" {
		output.Line(out, "By revision %s.", output.ShortRevision(basis.Revision))
	}
	for _, note := range basis.Notes {
		output.Line(out, "Note: %s", note)
	}
}
