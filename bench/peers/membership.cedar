permit (principal, action == Action::"managesf.membership:create", resource)
when {
  principal == User::"admin" ||
  principal in resource.ptl ||
  (principal in resource.core && (context.group == "core-group" || context.group == "dev-group")) ||
  (principal in resource.dev && context.group == "dev-group")
};
