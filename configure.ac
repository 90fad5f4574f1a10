AC_INIT([fef], [1.0.0])
AC_CONFIG_SRCDIR([engine/run/engine.h])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects -Wall -Wno-portability tar-ustar])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
AC_SEARCH_LIBS([pow], [m])

dnl On a 32-bit system, a store may pass 2 GB, and stat fails on a large disk without this.
AC_SYS_LARGEFILE
m4_ifdef([AC_SYS_YEAR2038], [AC_SYS_YEAR2038])

dnl The oldest Raspberry Pis have no instructions for 64-bit atomics.
AC_MSG_CHECKING([whether atomics need libatomic])
AC_LINK_IFELSE([AC_LANG_PROGRAM([[_Atomic long long count;]], [[return (int)count++;]])],
  [AC_MSG_RESULT([no])], [AC_MSG_RESULT([yes]); LIBS="$LIBS -latomic"])

PKG_CHECK_MODULES([DEPS],
  [ncursesw sqlite3 libconfig jansson libzstd cminpack libserialport])
AC_SEARCH_LIBS([csv_init], [csv], [], [AC_MSG_ERROR([libcsv is needed])])
PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])

dnl FEF_OPTIONAL(option, VARIABLE, package)
AC_DEFUN([FEF_OPTIONAL], [
  AC_ARG_WITH([$1], [AS_HELP_STRING([--without-$1], [leave out what needs $3])])
  have_$1=no
  AS_IF([test "$with_$1" != no], [PKG_CHECK_MODULES([$2], [$3], [have_$1=yes], [:])])
  AS_IF([test "$with_$1,$have_$1" = yes,no], [AC_MSG_ERROR([$3 was not found])])
  AS_IF([test "$have_$1" = yes], [AC_DEFINE([HAVE_$2], [1])])
  AM_CONDITIONAL([HAVE_$2], [test "$have_$1" = yes])])
FEF_OPTIONAL([comedi], [COMEDI], [comedilib])
FEF_OPTIONAL([modbus], [MODBUS], [libmodbus])

AC_CHECK_PROGS([AVR_CC], [avr-gcc])
AC_CHECK_PROGS([AVR_OBJCOPY], [avr-objcopy])
AM_CONDITIONAL([HAVE_AVR], [test -n "$AVR_CC"])
AC_CHECK_HEADER([simavr/sim_avr.h], [have_simavr=yes])
AM_CONDITIONAL([HAVE_SIMAVR], [test -n "$AVR_CC" && test "$have_simavr" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make every warning an error])])
AS_IF([test "$enable_werror" = yes], [WARN_CFLAGS="-Wall -Wextra -Wconversion -Wshadow -Werror"])
AC_SUBST([WARN_CFLAGS])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
