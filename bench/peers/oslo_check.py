"""Loads and checks a policy file, then answers the AuthZEN requests on standard input, one a line."""
import json
import sys

from oslo_config import cfg
from oslo_policy import policy


@policy.register("group")
class GroupCheck(policy.Check):
    def __call__(self, target, creds, enforcer):
        return self.match % target in creds["groups"]


cfg.CONF([])
enforcer = policy.Enforcer(cfg.CONF, policy_file=sys.argv[1])
enforcer.load_rules()  # which looks for undefined rules and for cycles too
for line in sys.stdin:
    request = json.loads(line)
    creds = {"username": request["subject"]["id"], **request["subject"]["properties"]}
    print(bool(enforcer.enforce(request["action"]["name"], request["resource"]["properties"], creds)))
