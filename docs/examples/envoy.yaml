# This goes in an HTTP connection manager, and needs the clusters "wiki", the application, and "configsync".
# Envoy passes a 401 on as it is; for a browser it holds a page that leads to the sign-in.
use_remote_address: true
common_http_protocol_options: {headers_with_underscores_action: DROP_HEADER}
route_config:
  virtual_hosts:
    - name: wiki
      domains: ['*']
      routes:
        - match: {prefix: /_configsync/}
          route: {cluster: configsync}
          typed_per_filter_config:
            envoy.filters.http.ext_authz:
              '@type': type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
              disabled: true
        - match: {prefix: /}
          route: {cluster: wiki}
          request_headers_to_remove: [authorization, x-http-method-override, x-http-method, x-method-override, x-original-url, x-rewrite-url]
http_filters:
  - name: envoy.filters.http.ext_authz
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
      failure_mode_allow: false
      allowed_headers:
        patterns: [{exact: cookie}, {exact: accept}, {exact: origin}, {exact: sec-fetch-site}, {exact: x-forwarded-for}]
      http_service:
        server_uri: {uri: 'http://127.0.0.1:8080', cluster: configsync, timeout: 2s}
        path_prefix: /services/wiki/forward-auth
        authorization_response:
          allowed_upstream_headers:
            patterns: [{exact: x-auth-user}, {exact: x-auth-email}, {exact: x-auth-groups}, {exact: cookie}]
  - name: envoy.filters.http.router
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
