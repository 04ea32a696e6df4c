! The subroutines of CADS 3.2, under their own names and arguments. Compile cloud_detect.f90 first.

subroutine CADS_Setup_Cloud()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names, only: set_up
  implicit none

  call set_up(CD_RELEASE_3_2, '_CLDDET.NL')
end subroutine CADS_Setup_Cloud


subroutine CADS_Setup_Aerosol()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names, only: set_up
  implicit none

  call set_up(CD_RELEASE_3_2, '_AERDET.NL')
end subroutine CADS_Setup_Aerosol


subroutine CADS_Setup_Trace_Gas()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names, only: set_up
  implicit none

  call set_up(CD_RELEASE_3_2, '_TRGASDET.NL')
end subroutine CADS_Setup_Trace_Gas


subroutine CADS_Setup_Land_Sensitivity()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names, only: set_up
  implicit none

  call set_up(CD_RELEASE_3_2, '_LANDSENS.NL')
end subroutine CADS_Setup_Land_Sensitivity


subroutine CADS_Detect_Cloud(sensor, n, channels, tropopause, boundary_layer_top, n_imager, imager_channels, &
                             n_clusters, flags, observed, background, height, fractions, means, stddev, &
                             imager_background)
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_native
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n, channels(:), tropopause, boundary_layer_top
  integer(int32), intent(in) :: n_imager, imager_channels(:), n_clusters
  integer(int32), intent(out) :: flags(:)
  real(real64), intent(in) :: observed(:), background(:), height(:)
  real(real64), intent(in) :: fractions(:), means(:, :), stddev(:), imager_background(:)
  type(cd_screener) :: screener
  integer(cd_flag) :: cloudy(size(flags)), imager
  integer :: status

  screener = screener_of(CD_RELEASE_3_2, int(sensor))
  call require_room(int(n), [size(channels), size(observed), size(background), size(height), size(flags)])
  imager = 0
  ! Callers with no imager data pass arrays that are not allocated, and sometimes counts that are not set.
  if (uses_imager(CD_RELEASE_3_2, int(sensor))) then
    if (n_imager > 0 .and. n_clusters > 0) call check_imager()
  end if
  cloudy = 1
  call cd_screen(screener, status, int(channels(:n)), observed(:n), background(:n), height(:n), &
                 real(tropopause, real64), real(boundary_layer_top, real64), given_imager=imager, cloudy=cloudy(:n))
  call require(status)
  flags = cloudy

contains

  subroutine check_imager()
    call require_room(int(n_imager), [size(imager_channels), size(means, 1), size(stddev), size(imager_background)])
    call require_room(int(n_clusters), [size(fractions), size(means, 2)])
    call cd_screen(screener, status, observed=observed(:0), imager_channels=int(imager_channels(:n_imager)), &
                   cluster_fraction=fractions(:n_clusters), cluster_mean=means(:n_imager, :n_clusters), &
                   imager_stddev=stddev(:n_imager), imager_background=imager_background(:n_imager), imager=imager)
    call require(status)
  end subroutine check_imager

end subroutine CADS_Detect_Cloud


subroutine CADS_Detect_Aerosol(sensor, n, channels, aerosol_type, flags, land_fraction, observed, height)
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_native
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n, channels(:)
  integer(int32), intent(out) :: aerosol_type, flags(:)
  real(real64), intent(in) :: land_fraction, observed(:), height(:)
  integer(cd_flag) :: affected(size(flags)), found
  integer :: status

  call require_room(int(n), [size(channels), size(observed), size(height), size(flags)])
  affected = 0
  call cd_screen(screener_of(CD_RELEASE_3_2, int(sensor)), status, int(channels(:n)), observed(:n), height=height(:n), &
                 land_fraction=land_fraction, aerosol_type=found, aerosol_affected=affected(:n))
  call require(status)
  aerosol_type = found
  flags = affected
end subroutine CADS_Detect_Aerosol


subroutine CADS_Detect_Trace_Gas(sensor, n, channels, observed, background, flags)
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_native
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n, channels(:)
  real(real64), intent(in) :: observed(:), background(:)
  integer(int32), intent(out) :: flags(:)
  integer(cd_flag) :: affected(size(flags))
  integer :: status

  call require_room(int(n), [size(channels), size(observed), size(background), size(flags)])
  affected = 0
  call cd_screen(screener_of(CD_RELEASE_3_2, int(sensor)), status, int(channels(:n)), observed(:n), background(:n), &
                 trace_gas_affected=affected(:n))
  call require(status)
  flags = affected
end subroutine CADS_Detect_Trace_Gas


subroutine CADS_Detect_Land_Sensitivity(sensor, n, land_fraction, height, flags)
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_native
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n
  real(real64), intent(in) :: land_fraction, height(:)
  integer(int32), intent(out) :: flags(:)
  integer(cd_flag) :: sensitive(size(flags))
  integer :: status

  call require_room(int(n), [size(height), size(flags)])
  sensitive = 0
  ! The test reads no temperature, but cd_screen takes its precision and its shapes from one.
  call cd_screen(screener_of(CD_RELEASE_3_2, int(sensor)), status, observed=height(:n), height=height(:n), &
                 land_fraction=land_fraction, land_sensitive=sensitive(:n))
  call require(status)
  flags = sensitive
end subroutine CADS_Detect_Land_Sensitivity


subroutine CADS_Abort(message)
  use cloud_detect_old_names, only: ABOR1
  implicit none
  character(*), intent(in) :: message

  call ABOR1(message)
end subroutine CADS_Abort
