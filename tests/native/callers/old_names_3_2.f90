! Stands in for CADS by calling its subroutines, on several threads and with strided arrays. Reals must have 64 bits.
program old_names_3_2
  use text_input
  implicit none
  interface
    subroutine CADS_Detect_Cloud(sensor, n, channels, tropopause, boundary_layer, n_imager, imager_channels, n_clusters, &
                                 flags, observed, background, height, fractions, means, stddev, imager_background)
      integer(4) :: sensor, n, channels(:), tropopause, boundary_layer, n_imager, imager_channels(:), n_clusters, flags(:)
      real(8) :: observed(:), background(:), height(:), fractions(:), means(:, :), stddev(:), imager_background(:)
    end subroutine
    subroutine CADS_Detect_Aerosol(sensor, n, channels, aerosol_type, flags, land_fraction, observed, height)
      integer(4) :: sensor, n, channels(:), aerosol_type, flags(:)
      real(8) :: land_fraction, observed(:), height(:)
    end subroutine
    subroutine CADS_Detect_Trace_Gas(sensor, n, channels, observed, background, flags)
      integer(4) :: sensor, n, channels(:), flags(:)
      real(8) :: observed(:), background(:)
    end subroutine
    subroutine CADS_Detect_Land_Sensitivity(sensor, n, land_fraction, height, flags)
      integer(4) :: sensor, n, flags(:)
      real(8) :: land_fraction, height(:)
    end subroutine
  end interface
  character(*), parameter :: BLOCK = '(a, /, (20i2))'
  integer, allocatable :: flags(:, :, :), aerosol_type(:)
  integer :: i, unit

  call CADS_Setup_Cloud()
  call CADS_Setup_Aerosol()
  call CADS_Setup_Trace_Gas()
  call CADS_Setup_Land_Sensitivity()
  call read_input('cads_input.dat', has_land=.true.)
  allocate (flags(n_observations, n_channels, 4), aerosol_type(n_observations))
  if (.not. has_imager) then  ! The original is then undefined. An imager that sees an even scene changes no flag.
    n_imager = 2
    imager_channels = [2, 3]
    stddev = spread([0.0, 0.0], 1, n_observations)
    imager_background = stddev
  end if

  !$omp parallel do schedule(static, 1)
  do i = 1, n_observations
    call CADS_Detect_Land_Sensitivity(sensor, n_channels, land_fraction(i), height(i, :), flags(i, :, 4))
    call CADS_Detect_Cloud(sensor, n_channels, channels, tops(i, 1), tops(i, 2), n_imager, imager_channels, n_clusters, &
                           flags(i, :, 1), observed(i, :), background(i, :), height(i, :), fractions(i, :), &
                           means(i, :, :), stddev(i, :), imager_background(i, :))
    call CADS_Detect_Aerosol(sensor, n_channels, channels, aerosol_type(i), flags(i, :, 2), land_fraction(i), &
                             observed(i, :), height(i, :))
    call CADS_Detect_Trace_Gas(sensor, n_channels, channels, observed(i, :), background(i, :), flags(i, :, 3))
  end do

  open (newunit=unit, file='cads_output.dat', status='replace')
  do i = 1, n_observations
    write (unit, '(a, /, a, /, 2(1x, f9.4), 1x, i8)') '-----', 'Longitude Latitude ObNumber', position(i, :), i
    write (unit, BLOCK) 'Cloud flags', flags(i, :, 1)
    write (unit, '(a, i1)') 'Aerosol type index: ', aerosol_type(i)
    write (unit, BLOCK) 'Aerosol flags', flags(i, :, 2)
    write (unit, BLOCK) 'Trace gas flags', flags(i, :, 3)
    write (unit, BLOCK) 'Land sensitivity flags', flags(i, :, 4)
  end do
end program old_names_3_2
