# This guards the application at 127.0.0.1:3000 as the service "wiki", with configsync at 127.0.0.1:8080.
# Add your TLS settings, and let nothing but the proxy reach the application.
# Traefik passes a 401 on as it is; for a browser it holds a page that leads to the sign-in.
http:
  routers:
    wiki:
      rule: Host(`wiki.example.com`)
      middlewares: [configsync]
      service: wiki
    wiki-sign-in:
      rule: Host(`wiki.example.com`) && PathPrefix(`/_configsync/`)
      service: configsync
  middlewares:
    configsync:
      forwardAuth:
        address: http://127.0.0.1:8080/services/wiki/forward-auth
        trustForwardHeader: false   # or a client could name another path
        # Each is removed from the request, and then copied if the answer has it.
        authResponseHeaders: [Cookie, Authorization]
        authResponseHeadersRegex: '(?i)^X[-_](Auth[-_]|(HTTP[-_])?Method|(Original|Rewrite)[-_]URL)'
  services:
    wiki: {loadBalancer: {servers: [{url: 'http://127.0.0.1:3000'}]}}
    configsync: {loadBalancer: {servers: [{url: 'http://127.0.0.1:8080'}]}}
