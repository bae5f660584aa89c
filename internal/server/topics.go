package server

import (
	"slices"

	"github.com/spf13/pflag"
)

// SettingsHelp says where settings come from. An indented paragraph is a table.
const SettingsHelp = `A setting is a flag, a variable or a key in the --config file: --data-dir is CONFIGSYNC_DATA_DIR and
"data-dir:". The flag wins, then the variable. An unknown key stops the start, and so does a variable
that is a near miss of a setting's. In the file, a setting that may be repeated takes a list.

The --config file and the variables are read once. A file that holds a token, a key or a certificate is
read again when it is used, so it can be replaced without a restart. The --config file, and those that
hold tokens and secrets, may have a byte-order mark, UTF-16 or CRLF.

The database remembers that review or signatures were required, so that a forgotten flag, as after a
restore, cannot let a direct push go live. 'configsync status' and the dashboard's overview show both.
A change is audited as configsync.requirements:set.

SIGTERM and SIGINT give the requests under way 10 seconds to finish, and store the decision log. A second
signal ends the process at once.

Other users of a machine can read a process's arguments, so secrets come from files or variables:

  Variable                   Holds
  CONFIGSYNC_ADMIN_TOKEN     The admin's token. Without it, the first start makes one and writes it to
                             admin.token in the data directory.
  CONFIGSYNC_WEBHOOK_SECRET  The webhook's secret, if no file is given.
  CONFIGSYNC_DATABASE        A database URL with its password.
  PGPASSWORD, PGPASSFILE     The database's password alone; PostgreSQL's password file.

A new value of CONFIGSYNC_ADMIN_TOKEN at a later start replaces the one supplied before. A value that
was revoked or replaced never works again, and unsetting the variable does not end the token. A right
token is accepted however many wrong ones came before it, so make it long and random. One under 20
characters is for trials only, and every start warns while it works.`

const topicKey = "topic"

// Topic is a group of settings in the help.
type Topic struct {
	Title string
	Flags *pflag.FlagSet
}

// Topics groups those of a command's flags that are settings.
func Topics(flags *pflag.FlagSet) (topics []Topic) {
	flags.VisitAll(func(flag *pflag.Flag) {
		for _, title := range flag.Annotations[topicKey] {
			i := slices.IndexFunc(topics, func(topic Topic) bool { return topic.Title == title })
			if i < 0 {
				i, topics = len(topics), append(topics, Topic{title, &pflag.FlagSet{}})
			}
			topics[i].Flags.AddFlag(flag)
		}
	})
	return topics
}

// addTopic adds the flags that define makes, under a title.
func addTopic(flags *pflag.FlagSet, title string, define func(*pflag.FlagSet)) {
	var topic pflag.FlagSet
	define(&topic)
	topic.VisitAll(func(flag *pflag.Flag) {
		flag.Annotations = map[string][]string{topicKey: {title}}
		flags.AddFlag(flag)
	})
}
