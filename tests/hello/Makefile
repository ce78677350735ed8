PREFIX ?= /usr/local

hello: hello.c

install: hello
	install -D hello $(DESTDIR)$(PREFIX)/bin/hello
